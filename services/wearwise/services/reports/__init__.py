"""Pages for people: the reports of policies and jobs, and the list of what is stored."""
