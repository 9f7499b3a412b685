"""Many tasks, with a log from which a run resumes."""
