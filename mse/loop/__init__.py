"""The closed loop on one batch of replicates. Workers import it, so its imports are light."""
