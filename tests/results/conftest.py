from tests.synthetic_results import row, write_experiment, write_failure, write_job

__all__ = ["row", "write_experiment", "write_failure", "write_job"]
