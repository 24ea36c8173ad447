"""Named what-ifs, beside the plan in force."""
