"""The results of a sweep: its folder, table, plot and report."""

from lsfem_dolfinx.output.sweep.files import finished_run, prepare_sweep, run_folder, write_sweep
from lsfem_dolfinx.output.sweep.report import sweep_report

__all__ = ["finished_run", "prepare_sweep", "run_folder", "sweep_report", "write_sweep"]
