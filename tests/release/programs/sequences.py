"""Plans one file with each of several sets of arguments, and prints the plans. Usage: sequences.py FILE ARGUMENTS"""

import json
import sys
import warnings

import shopfleet

file, variants = sys.argv[1:]
plans = {}
for name, arguments in json.loads(variants).items():
    with warnings.catch_warnings(record=True, action="always") as issued:
        plan = shopfleet.sequence(file, **arguments)
    texts = [str(warning.message) for warning in issued if issubclass(warning.category, UserWarning)]
    plans[name] = {"plan": plan.model_dump(mode="json"), "warnings": texts}
print(json.dumps(plans))
