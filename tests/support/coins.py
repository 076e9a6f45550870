"""A scenario whose figures have closed forms."""


def coin(*requirements, sequences=100, iterations=1, **tables):
    """In each iteration, the metric `value` is uniform from `shift` to `shift` + 1."""
    return {
        "parameters": {"shift": 0},
        "system": {
            "states": ["x"],
            "inputs": ["u"],
            "next": {"x": "x + u"},
            "start": 0,
            "duration": 1,
        },
        "plant": {"noise": {"x": {"type": "uniform", "min": 0, "max": 1}}},
        "controller": {"type": "feedback", "inputs": {"u": "shift"}},
        "metric": {"value": {"last": "x"}},
        "study": {"iterations": iterations, "sequences": sequences, "keep": 1},
        **({"requirement": named(requirements)} if requirements else {}),
        **tables,
    }


def named(requirements):
    return [{"name": f"r{k}"} | one for k, one in enumerate(requirements)]
