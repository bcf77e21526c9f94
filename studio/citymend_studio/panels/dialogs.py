"""Questions and messages. None blocks: each calls back once it is answered."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QHeaderView,
    QLayout,
    QMenu,
    QMenuBar,
    QMessageBox,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from citymend.studio_api.data import Options
from citymend_studio.panels.widgets import DropDown, column, label, number_field
from citymend_studio.state.names import METHOD_NAMES, native_keys

Role = QMessageBox.ButtonRole
Answers = Mapping[str, tuple[Role, Callable[[], object] | None]]
_OK: Answers = {"OK": (Role.AcceptRole, None)}
# For each unit of a field: how many of it make one of the option's, and the field's limits.
_RANGES = {"mm": (1000, 0.01, 1000), "degrees": (1, 0.01, 180), "%": (100, 0.0, 100)}
_LABELLINGS = (
    ("Keep as they are", "keep"),
    ("Fill in missing ones", "fill"),
    ("Fill in, and correct wrong ones", "correct"),
)
_POINTER = {
    "Turn": "Drag, or Alt+drag with a brush or a box",
    "Pan": "Right-drag, or Shift+drag",
    "Zoom": "Scroll",
    "Ask why": "Click",
    "Edit what is there": "Right-click",
    "Turn about a point": "Double click",
    "Gather several, then act": "Ctrl+click, then Enter",
}


def ask(parent: QWidget, heading: str, text: str, answers: Answers = _OK) -> None:
    """Show a message with a button for each answer. The first is the default."""
    box = QMessageBox(parent)
    box.setWindowTitle("citymend")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(heading)
    box.setInformativeText(text)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    calls = {box.addButton(words, role): call for words, (role, call) in answers.items()}
    box.setDefaultButton(next(iter(calls)))

    def answer() -> None:
        if call := calls.get(box.clickedButton()):  # type: ignore[call-overload]
            call()

    box.finished.connect(answer)
    _open(box)


def about(parent: QWidget) -> None:
    try:
        release = version("citymend")
    except PackageNotFoundError:
        release = "(from source)"
    text = (
        "Repairs 3D building models into valid solids.\n\n"
        "Shrink-wrapping follows Zhao, Ledoux, Stoter and Feng (2018). "
        "citymend is free software under the AGPL, version 3 or later."
    )
    ask(parent, f"citymend {release}", text)


def list_keys(parent: QWidget, bar: QMenuBar) -> None:
    """Show every shortcut of the menus."""
    groups = {"Pointer": {action: native_keys(keys) for action, keys in _POINTER.items()}}
    for menu in bar.findChildren(QMenu):
        native = QKeySequence.SequenceFormat.NativeText
        keys = {
            action.text(): " or ".join(key.toString(native) for key in action.shortcuts())
            for action in menu.actions()
            if action.shortcuts()
        }
        if keys:
            groups[menu.title().replace("&", "")] = keys
    tree = QTreeWidget(columnCount=2)
    tree.setHeaderHidden(True)
    tree.setRootIsDecorated(False)
    tree.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
    tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    for title, keys in groups.items():
        group = QTreeWidgetItem(tree, [title.upper()])
        group.addChildren([QTreeWidgetItem(list(pair)) for pair in keys.items()])
    tree.expandAll()
    dialog = QDialog(parent)
    dialog.setWindowTitle("Keys")
    dialog.setLayout(column(tree, margins=12))
    dialog.resize(560, 560)
    _open(dialog)


def edit_options(parent: QWidget, options: Options, done: Callable[[Options], object]) -> None:
    """Show the dialogue for the options of the whole project."""
    form, limits = QGridLayout(), options.tolerances
    form.setVerticalSpacing(8)
    form.setColumnStretch(1, 1)

    def add(name: str, field: QWidget) -> None:
        line = form.rowCount()
        form.addWidget(label(name), line, 0)
        form.addWidget(field, line, 1)
        field.setAccessibleName(name)

    def number(name: str, tip: str, value: float, unit: str) -> Callable[[], float]:
        """Add a field. What it returns gives its value, to all decimals if it was not changed."""
        scale, least, most = _RANGES[unit]
        box = number_field(tip, unit, 2, least, most)
        box.setValue(value * scale)
        box.setObjectName(name)
        add(name, box)
        shown = box.value()
        return lambda: value if box.value() == shown else round(box.value() / scale, 6)

    methods = ((name, key) for key, name in METHOD_NAMES.items())
    method = DropDown("Automatic tries local, shrink-wrap, then kinetic", lambda _: None, methods)
    method.select(options.method)
    add("Method", method)
    labels = DropDown("Filling and correcting also change valid units", lambda _: None, _LABELLINGS)
    labels.select(options.labels)
    labels.setObjectName("Labels")
    add("Labels", labels)
    tip = "A unit whose readings differ by more than this share of its volume is held"
    doubt = number("Doubt", tip, options.doubt, "%")
    weld = number("Welding", "Input within this distance is taken to meet", options.weld, "mm")
    snap = number("Snapping", "Vertices this near are one to the validator", limits.snap, "mm")
    flat = number("Planarity", "How far a vertex may lie off its plane", limits.planarity, "mm")
    folds = number("Folds", "How far a polygon's normals may differ", limits.normals, "degrees")
    overlaps = QCheckBox("Rebuild overlapping parts when saving")
    overlaps.setChecked(options.resolve_overlaps)
    overlaps.setToolTip("Parts of one building that overlap are made to share faces")
    merges = QCheckBox("Merge each building's parts when saving")
    merges.setChecked(options.merge_parts)
    merges.setToolTip("Parts that touch become one outer shell")
    triangles = QCheckBox("Save triangles only")
    triangles.setChecked(options.triangulate)
    note = label("These hold for every building that has no method of its own.", "muted")

    def accept() -> None:
        tolerances = replace(limits, snap=snap(), planarity=flat(), normals=folds())
        chosen = replace(options, method=method.value, weld=weld(), tolerances=tolerances)
        chosen = replace(chosen, labels=labels.value, doubt=doubt())
        chosen = replace(chosen, merge_parts=merges.isChecked(), triangulate=triangles.isChecked())
        done(replace(chosen, resolve_overlaps=overlaps.isChecked()))

    open_form(parent, "Options", accept, note, form, column(overlaps, merges, triangles))


def open_form(
    parent: QWidget, title: str, accept: Callable[[], object], *parts: QWidget | QLayout
) -> None:
    """Show some parts above the buttons OK and Cancel."""
    buttons = QDialogButtonBox()  # the standard ones would have the style's own icons
    buttons.addButton("OK", QDialogButtonBox.ButtonRole.AcceptRole)
    buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setLayout(column(*parts, buttons, margins=16, spacing=12))
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    dialog.accepted.connect(accept)
    _open(dialog)


def _open(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()
