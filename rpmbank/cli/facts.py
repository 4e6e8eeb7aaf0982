"""Banks and traces, in words."""

from typing import Any

import numpy as np

from rpmbank.bank.coverage import advice, coverage, made, ranges_text
from rpmbank.bank.model import Bank
from rpmbank.trace import Trace


def describe_bank(bank: Bank) -> list[str]:
    facts = bank.summary()
    lines = [
        f"{ranges_text([(bank.rpm_min, bank.rpm_max)])}, {bank.cylinders}-cylinder "
        f"{bank.strokes}-stroke; {facts['duration_s']:.1f} s of {facts['rate_hz']:,} Hz "
        f"{'mono' if facts['channels'] == 1 else 'stereo'} from {_count(len(bank.takes), 'take')}"
    ]
    for row in coverage(bank):
        groups = _count(len(bank.trees[row.load][row.state].groups), "group")
        load = f"load {row.load:<5g}" if len(bank.trees) > 1 else ""
        lines.append(f"  {load}{row.state:<11}{groups:<11}{ranges_text(row.covered)}")
    if made_lines := made(bank).lines():
        lines += ["Where it has too little:", *(f"  {line}" for line in made_lines)]
    if holes := advice(bank):
        lines += ["To fill the holes, record more:", *(f"  {line}" for line in holes)]
    return lines


def trace_facts(trace: Trace) -> dict[str, Any]:
    known = trace.rpm[np.isfinite(trace.rpm)]
    return {
        "duration_s": round(trace.duration_s, 6),
        "rpm_min": float(known.min()) if len(known) else None,
        "rpm_max": float(known.max()) if len(known) else None,
        "rows": len(trace.time_s),
        "has_throttle": trace.throttle is not None,
        "columns": [name for name, column in vars(trace).items() if column is not None],
    }


def describe_trace(trace: Trace) -> str:
    facts = trace_facts(trace)
    low, high = facts["rpm_min"], facts["rpm_max"]
    rpm = "no RPM" if low is None else f"{low:,.0f} to {high:,.0f} rpm"
    rows = f"{_count(facts['rows'], 'row')} of {', '.join(facts['columns'])}"
    return f"{trace.duration_s:,.1f} s, {rpm}; {rows}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
