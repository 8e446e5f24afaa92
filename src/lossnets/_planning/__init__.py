"""What planning stations and sizing links share: targets, time limits, and confirming a plan."""
