"""The ways in which people save a text file, none of which changes its meaning."""

import gzip

from hypothesis import strategies as st


@st.composite
def savings(draw, comment):
    """A function from a clean text to the bytes of the same file, saved some other way."""
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    space = draw(st.sampled_from([" ", "\t", "   "]))
    margin = draw(st.sampled_from(["", " ", "\t"]))
    between = draw(st.sampled_from([[], [""], [f"{comment} café, 1 2 3"]]))
    title = draw(st.sampled_from([[], ["My instance from the lab"]]))
    last, zipped = draw(st.sampled_from(["", ending])), draw(st.booleans())

    def save(text):
        lines = list(title)
        for line in text.splitlines():
            lines += [margin + line.replace(" ", space) + margin, *between]
        content = (ending.join(lines) + last).encode(encoding)
        return gzip.compress(content) if zipped else content

    return save


@st.composite
def damaged(draw, text):
    """The text cut short, or with a stretch replaced."""
    start = draw(st.integers(0, len(text)))
    end = draw(st.integers(start, min(start + 4, len(text))) | st.just(len(text)))
    junk = ["", " ", "\n", "-", "0", "x", '"', ",", ";", ".", "1e999", "nan", "9" * 30, "²", "%"]
    return text[:start] + "".join(draw(st.lists(st.sampled_from(junk), max_size=2))) + text[end:]


def written(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
