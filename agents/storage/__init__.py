from ._files import refuse_to_replace, to_json

__all__ = ["refuse_to_replace", "to_json"]
