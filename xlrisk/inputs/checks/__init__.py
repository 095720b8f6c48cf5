"""Is it what it claims to be? Units, calendars, padding and jumps in what `cells` has read."""
