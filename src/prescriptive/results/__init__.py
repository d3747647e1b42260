"""What is concluded and published: the findings, results.json and `smallest_count`."""
