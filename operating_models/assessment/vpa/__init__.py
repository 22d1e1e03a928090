"""Virtual population analysis, after Watari (2006, chapter 5). Compiled, so that it can be refitted at will."""
