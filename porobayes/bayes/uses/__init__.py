"""What is done with a study or a posterior, other than fitting."""
