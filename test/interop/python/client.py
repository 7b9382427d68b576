"""Evaluates flags through one of the Python providers.

Usage: client.py PROVIDER URL API_KEY. Each line of input is a JSON list of
questions, as in ../questions.ts, and gets one numbered line of answers.
"""

import json
import sys

from gofeatureflag_python_provider.options import EvaluationType, GoFeatureFlagOptions
from gofeatureflag_python_provider.provider import GoFeatureFlagProvider
from openfeature import api
from openfeature.contrib.provider.ofrep import OFREPProvider
from openfeature.evaluation_context import EvaluationContext

FALLBACKS = {
    "boolean": False,
    "string": "fallback",
    "integer": -1,
    "float": -1.5,
    "object": {},
}


def create_provider(name, url, key):
    if name == "ofrep":
        return OFREPProvider(url, headers_factory=lambda: {"X-API-Key": key})
    options = GoFeatureFlagOptions(
        endpoint=url,
        api_key=key,
        evaluation_type=EvaluationType[name.upper()],
        flag_config_poll_interval_seconds=1,
        wasm_pool_size=1,
    )
    return GoFeatureFlagProvider(options=options)


def ask(client, question):
    key, kind = question["key"], question["type"]
    context = EvaluationContext(
        question.get("targetingKey"), question.get("attributes", {})
    )
    details = getattr(client, f"get_{kind}_details")(key, FALLBACKS[kind], context)
    return {
        "value": details.value,
        "variant": details.variant,
        "reason": details.reason,
        "errorCode": details.error_code and details.error_code.value,
        "metadata": details.flag_metadata,
    }


api.set_provider_and_wait(create_provider(*sys.argv[1:]))
for number, line in enumerate(sys.stdin, 1):
    answers = [ask(api.get_client(), question) for question in json.loads(line)]
    print(number, json.dumps(answers), flush=True)
api.shutdown()
