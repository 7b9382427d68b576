"""Evaluates cases with Flagsmith's Python engine: JSON lines in, JSON lines out."""

import json
import sys

from flag_engine.engine import get_evaluation_result
from flagsmith.mappers import (
    map_context_and_identity_data_to_context,
    map_environment_document_to_context,
)

for line in sys.stdin:
    document, people = json.loads(line)
    environment = map_environment_document_to_context(document)
    contexts = [
        map_context_and_identity_data_to_context(
            environment, person["identifier"], person["traits"]
        )
        for person in people
    ]
    print(json.dumps([get_evaluation_result(each)["flags"] for each in contexts]))
