"""Worker processes, and the checks and repairs of many units that run on them."""

from citymend.bim.result import ElementResult
from citymend.formats.output import remove_drafts
from citymend.reports.measure_rows import MeasuredUnit
from citymend.reports.measure_table import MeasureTable
from citymend.runs.dispatch import process_units
from citymend.runs.ifc import IFC_TIME_LIMIT, ifc_task, run_ifc
from citymend.runs.job import Action, Job, check_options, for_units_alone
from citymend.runs.measuring import Measuring
from citymend.runs.plan import plan_reading
from citymend.runs.retries import submit_with_retries
from citymend.runs.run import run_file
from citymend.runs.sources import file_on_disk
from citymend.runs.tasks import units_with_siblings
from citymend.runs.warm_up import warm_up
from citymend.runs.workers import WorkerLost, Workers, announce, available_cores, wait_for
