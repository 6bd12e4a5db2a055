"""The fastest other way found: pyarrow.compute and PyMongoArrow, in a process per core.

    peer.py FILE MONTH URI DATABASE

It rejects the rows that the standard profile rejects, derives the same four fields, stores all columns and keeps the
same index. It stores no rejected rows, flags or results.
"""

import json
import multiprocessing
import os
import re
import resource
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pymongo import MongoClient
from pymongoarrow.api import write

BATCH_ROWS = 100_000


def elapsed_minutes(pickup, dropoff, year):
    """Corrects the one clock change that decides whether a trip is kept: a drop-off in November's repeated hour."""
    november = datetime(year, 11, 1, 1)
    repeated = november + timedelta(days=(6 - november.weekday()) % 7)
    minutes = pc.divide(pc.cast(pc.microseconds_between(pickup, dropoff), pa.float64(), safe=False), 60e6)
    within = pc.and_(pc.greater_equal(dropoff, repeated), pc.less(pickup, repeated + timedelta(hours=1)))
    return pc.if_else(pc.and_(within, pc.less(minutes, 0)), pc.add(minutes, 60), minutes)


def clean(table, month):
    table = table.rename_columns([name.removeprefix("tpep_").removeprefix("lpep_") for name in table.column_names])
    table = table.select([field.name for field in table.schema if field.type != pa.null()])
    pickup, dropoff = table["pickup_datetime"], table["dropoff_datetime"]
    miles, total = table["trip_distance"], table["total_amount"]
    minutes = elapsed_minutes(pickup, dropoff, int(month[:4]))
    derived = {
        "trip_duration_minutes": minutes,
        "speed_mph": pc.divide(miles, pc.divide(minutes, 60)),
        "tip_ratio": pc.divide(table["tip_amount"], total),
        "distance_segment": pc.if_else(
            pc.less_equal(miles, 2), "short", pc.if_else(pc.less_equal(miles, 10), "medium", "long")
        ),
    }
    for name, column in derived.items():
        table = table.append_column(name, column)
    for name in ("pickup_datetime", "dropoff_datetime"):
        table = table.set_column(table.column_names.index(name), name, table[name].cast(pa.timestamp("ms"), safe=False))

    field = pc.field
    start = datetime.strptime(month, "%Y-%m")
    end = (start + timedelta(days=31)).replace(day=1)
    duration = field("trip_duration_minutes")
    return table.filter(
        (field("pickup_datetime") >= start)
        & (field("pickup_datetime") < end)
        & ((duration > 0) | ((duration == 0) & (field("VendorID") == 7)))
        & (field("trip_distance") > 0)
        & (field("total_amount") > 0)
    )


def usage():
    own = resource.getrusage(resource.RUSAGE_SELF)
    # On Linux, ru_maxrss starts at the size of the parent process.
    status = Path("/proc/self/status")
    peak = int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 if status.exists() else own.ru_maxrss
    return own.ru_utime + own.ru_stime, peak


def load_share(path, month, uri, database, share, shares):
    trips = MongoClient(uri)[database].trips
    for index, batch in enumerate(pq.ParquetFile(path).iter_batches(BATCH_ROWS, use_threads=False)):
        if index % shares == share:
            write(trips, clean(pa.Table.from_batches([batch]), month))
    return usage()


if __name__ == "__main__":
    arguments = sys.argv[1:5]
    MongoClient(arguments[2])[arguments[3]].trips.create_index("pickup_datetime")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with multiprocessing.get_context("spawn").Pool(cores, maxtasksperchild=1) as pool:
        used = pool.starmap(load_share, [(*arguments, share, cores) for share in range(cores)], chunksize=1)
    cpu_seconds, peak_bytes = (sum(figures) for figures in zip(usage(), *used))
    os.write(3, json.dumps({"cpuSeconds": cpu_seconds, "peakBytes": peak_bytes}).encode())
