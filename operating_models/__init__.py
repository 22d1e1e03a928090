"""What may be true: biology, dynamics, reference points, observation and conditioning."""
