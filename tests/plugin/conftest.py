import pytest
from vtkmodules.util.misc import calldata_type
from vtkmodules.vtkCommonCore import VTK_STRING, vtkOutputWindow


class Messages:
    def __init__(self):
        self.lines = []

    def take(self):
        """The errors and warnings that VTK has shown since the last call, line by line."""
        lines, self.lines = self.lines, []
        return lines


@pytest.fixture(autouse=True)
def messages():
    """VTK reports errors without raising, so any message that a test does not take fails it."""
    window, caught = vtkOutputWindow.GetInstance(), Messages()

    @calldata_type(VTK_STRING)
    def listen(caller, event, text):
        caught.lines += text.strip().splitlines()

    observers = [window.AddObserver(event, listen) for event in ("ErrorEvent", "WarningEvent")]
    yield caught
    for observer in observers:
        window.RemoveObserver(observer)
    assert caught.take() == []
