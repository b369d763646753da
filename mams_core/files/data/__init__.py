"""A running trial's data: from a file or a data frame to summaries by arm and stage."""
