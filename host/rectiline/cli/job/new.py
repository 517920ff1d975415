"""`rectiline job new`."""

import contextlib
import sys
from pathlib import Path

import click

from rectiline.cli.shared.common import PATH, options, overwrite_option, path_option
from rectiline.cli.shared.keys import Keys
from rectiline.cli.shared.output import choose_units, json_option, show
from rectiline.errors import RectilineError, about, parameter
from rectiline.formats.atomic import refuse_existing
from rectiline.report.text import printable
from rectiline.tasks.jobs.file import FILE_NAME, open_job
from rectiline.tasks.jobs.questions import FIELDS, Field
from rectiline.tasks.jobs.starting import Draft

_answer_options = options(
    *(
        click.option(
            f"--{each.name.replace('_', '-')}",
            metavar="|".join(each.choices) if 0 < len(each.choices) < 5 else "TEXT",
            help=f"{each.question}.",
        )
        for each in FIELDS
    )
)


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
@path_option("--like", "DIR", "Copy an earlier job. The certificate then shows the change since.")
@click.option("--yes", is_flag=True, help="Ask nothing, and take what is suggested.")
@_answer_options
@overwrite_option
@json_option
def command(folder: Path, like: Path | None, yes: bool, overwrite: bool, **given: str | None) -> int:
    """Start a job in DIR, by answering a few questions. Each option answers one of them.

    Enter takes the suggestion in brackets. With a link, the machine's limits are read from it; nothing moves.
    The answers go into DIR/job.toml, which you can edit.
    """
    refuse_existing(folder / FILE_NAME, overwrite)
    draft, keys = Draft(folder, open_job(like) if like else None), Keys()
    for each in FIELDS:
        if (text := given[each.name]) is not None or (draft.asks(each) and yes):
            with about(parameter(each.name)):
                draft.answer(each, draft.suggestion(each) if text is None else text)
        elif draft.asks(each):
            _ask(draft, each, keys)
    job = draft.save(overwrite)
    choose_units(job.visit.units)
    return show(job)


def _ask(draft: Draft, each: Field, keys: Keys) -> None:
    suggestion, hint = draft.suggestion(each), ", ".join(each.choices) or draft.unit(each)
    prompt = each.question + (hint and f" ({hint})") + (suggestion and f" [{suggestion}]")
    while True:
        if keys.awaited():
            click.echo(f"{printable(prompt)}: ", nl=False, err=True)
        line = sys.stdin.readline(4096) if sys.stdin else ""
        try:
            with contextlib.nullcontext() if keys.interactive else about(parameter(each.name)):
                return draft.answer(each, line.strip() or suggestion)
        except RectilineError as error:
            if not (keys.interactive and line):  # Nobody is left to ask again.
                raise
            click.echo(printable(str(error)), err=True)
