"""Compare the output that a page shows with a command's real output, and bring it up to date."""

import re
from difflib import SequenceMatcher

GAP = "..."
NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
FIGURE = re.compile(rf"({NUMBER})(?: ± ({NUMBER}))?")


def value(text):
    return float(text.replace(",", ""))


def last_place(text):
    digits, _, exponent = text.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def shape(line):
    """A line without its figures, and without the column widths that follow from them."""
    return " ".join(re.sub("─+", "─", FIGURE.sub("#", line)).split())


def same_figure(shown, real):
    """A fit's last digits differ between machines, and so does what is simulated from a fit."""
    (mean, error), (real_mean, real_error) = shown, real
    gap = abs(value(mean) - value(real_mean))
    if error and real_error:
        slack = value(error) / 4 + 1.01 * last_place(error)
        return max(gap, abs(value(error) - value(real_error))) <= slack
    if error or real_error:
        return False
    return gap <= 1.01 * last_place(mean) + 1e-6 * abs(value(mean)) if "." in mean else gap == 0


def same_line(shown, real):
    figures = FIGURE.findall(shown), FIGURE.findall(real)
    return shape(shown) == shape(real) and all(map(same_figure, *figures))


def agrees(shown, real):
    """A line of three dots stands for any number of lines."""
    reached = {0}
    for line in shown:
        if line == GAP:
            reached = set(range(min(reached, default=len(real) + 1), len(real) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(real) and same_line(line, real[at])}
    return len(real) in reached


def refreshed(shown, real):
    """The real output, less the lines that stand where the page has its gaps."""
    if agrees(shown, real):
        return shown
    # Blank lines and rules are everywhere, so they would pair the wrong tables.
    old = [(at, shape(line)) for at, line in enumerate(shown) if re.search(r"\w", line)]
    new = [(at, shape(line)) for at, line in enumerate(real) if re.search(r"\w", line)]
    matcher = SequenceMatcher(None, [key for _, key in old], [key for _, key in new], False)
    pairs = [
        (old[left + step][0], new[right + step][0])
        for left, right, size in matcher.get_matching_blocks()
        for step in range(size)
    ]
    lines, (after_old, after_new) = [], (0, 0)
    for at_old, at_new in [*pairs, (len(shown), len(real))]:
        lines += _between(shown[after_old:at_old], real[after_new:at_new])
        lines += real[at_new : at_new + 1]
        after_old, after_new = at_old + 1, at_new + 1
    return lines


def _between(shown, real):
    """A passage that is no longer found is shown whole, for its author to cut again."""
    if shown.count(GAP) != 1:
        return real
    head = shown.index(GAP)
    tail = len(shown) - head - 1
    if head + tail > len(real):
        return real
    return [*real[:head], GAP, *real[len(real) - tail :]]


def is_rounded_from(quoted, text):
    """Whether a figure such as 46% or 0.052 is one of the text's, with fewer digits."""
    number, scale = quoted.removesuffix("%"), 100 if quoted.endswith("%") else 1
    place = last_place(number)
    if "," in number:
        place = 10.0 ** len(re.search("0*$", number.replace(",", ""))[0])
    return any(
        abs(scale * value(mean) - value(number)) <= 0.501 * place
        for mean, _ in FIGURE.findall(text)
    )
