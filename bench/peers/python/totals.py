"""The answer to a query of workloads/queries.ts."""

import re


def totals_answer(keys: list, totals: list) -> dict:
    pairs = sorted(zip(keys, totals))
    return {
        "keys": [int(re.sub(r"\D", "", key)) for key, _ in pairs],
        "totals": [total for _, total in pairs],
    }
