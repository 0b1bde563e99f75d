"""A log that keeps its lines, and small programs that stand for broken Pythons."""


class Recorder:
    def __init__(self):
        self.lines = []

    def __getattr__(self, kind):
        return lambda *words: self.lines.append((kind, *words))


def program(path, script):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path
