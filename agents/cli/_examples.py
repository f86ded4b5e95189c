"""The examples with which each command's help ends. The manual's reference shows them too."""

EXAMPLES = {
    "list": ["eh-gym list"],
    "train": [
        "eh-gym train Shannon --agent pathwise --out runs/shannon",
        "eh-gym train --resume runs/shannon --steps 20000000",
    ],
    "evaluate": [
        "eh-gym evaluate Fading",
        "eh-gym evaluate Fading --policy greedy --policy mine:policy --details",
    ],
    "solve": ["eh-gym solve Fading --with node.battery=10 --out optimum.png"],
    "simulate": ["eh-gym simulate Fading --policy to --slots 500 --out slots.csv"],
    "life": ["eh-gym life Fading --policy mwf --agent post-decision --out runs/life"],
    "size": ["eh-gym size LoRa --policy batch --max-loss 0.01 --battery 4,9.4,20"],
    "benchmark": ["eh-gym benchmark --task Fading --task Shannon --agent pathwise --seeds 5"],
    "sweep": ["eh-gym sweep Fading --vary node.battery=2,5,10 --plot delay_p95"],
    "figures": ["eh-gym figures fig5 fig9 --out figures"],
    "report": ["eh-gym report runs/benchmark"],
    "trace": ["eh-gym trace roof.csv --column ghi --unit W/m2 --plot roof.png"],
    "export": ["eh-gym export runs/shannon --max-bytes 8000"],
}


def examples_text(command: str) -> str:
    """Return the end of a command's help. Typer does not wrap a paragraph that follows the character `\\b`."""
    lines = EXAMPLES[command]
    title = "Example:" if len(lines) == 1 else "Examples:"
    return "\n".join(["\b", title, *(f"  {line}" for line in lines)])
