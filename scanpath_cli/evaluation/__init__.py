"""What two orders of a plan do to dose and time, and the one judge that weighs them."""
