"""Reading a report back."""

from html.parser import HTMLParser

from eis2mod_pybamm.report.findings import all_findings


class Page(HTMLParser):
    """A report's tags, its text by section, its tables' rows and its pictures' titles."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.rows, self.pictures, self.links = set(), {"top": ""}, [], [], []
        self.section, self.in_cell = "top", False
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag == "section":
            self.section = attributes["id"]
            self.text[self.section] = ""
        elif tag == "img":
            self.pictures.append(attributes["alt"])
        elif tag == "tr":
            self.rows.append([])
        elif tag == "td":
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        self.in_cell = False

    def handle_data(self, data):
        self.text[self.section] += data
        if self.in_cell:
            self.rows[-1][-1] += data

    def row(self, cell):
        return next(row for row in self.rows if cell in row)


def warnings_of(subject, scores=()):
    return [each for each in all_findings(subject, scores) if each.note.warning]
