"""A visitor without a browser: Streamlit's own messages over its WebSocket."""

import asyncio
import html
import re
import secrets
from contextlib import asynccontextmanager

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.asyncio.client import connect

from tests.browser import wait_for


class Tab:
    """Keeps the elements that a browser would be showing, and the values typed into them."""

    def __init__(self, socket, address, page, query):
        self._socket, self._address, self._page, self.query = socket, address, page, query
        self._elements, self._typed, self._files = {}, {}, {}
        self._session = self._script = ""
        self.finished = False

    async def run(self, *pressed):
        """Ask for the page to be run, as a browser does on opening it and after every change."""
        message = BackMsg()
        state = message.rerun_script
        state.query_string, state.page_script_hash = self.query, self._script
        state.page_name = "" if self._script else self._page
        state.context_info.url = f"{self._address}/{self._page}"
        state.widget_states.widgets.extend([*self._typed.values(), *pressed])
        self.finished = False
        await self._socket.send(message.SerializeToString())
        while await self._receive() != "new_session":
            pass
        self.finished = False

    async def until(self, condition):
        while not condition():
            await self._receive()

    async def settle(self):
        await self.until(lambda: self.finished)

    async def enter(self, label, text):
        box = self.widget(label)
        self._typed[box.id] = WidgetState(id=box.id, string_value=str(text))
        await self.run()

    async def press(self, label):
        await self.run(WidgetState(id=self.widget(label).id, trigger_value=True))

    async def start_download(self, label):
        """Returns a name by which `downloaded` knows it."""
        message = BackMsg()
        request = message.backend_operation_request
        request.request_id, request.session_id = secrets.token_hex(8), self._session
        request.deferred_file.file_id = self.widget(label).deferred_file_id
        await self._socket.send(message.SerializeToString())
        return request.request_id

    async def downloaded(self, name):
        """Waits until the server has the file ready, and has served it."""
        await self.until(lambda: name in self._files)
        assert not self._files[name].error_msg, self._files[name].error_msg
        await asyncio.to_thread(wait_for, self._address + self._files[name].deferred_file.url, 0)

    def widget(self, label):
        """None if the page has none with this label."""
        parts = (getattr(each, each.WhichOneof("type")) for each in self._elements.values())
        return next((part for part in parts if getattr(part, "label", None) == label), None)

    @property
    def markup(self):
        return "".join(element.html.body for element in self._elements.values())

    @property
    def text(self):
        return html.unescape(re.sub("<[^>]*>", " ", self.markup))

    @property
    def has_error(self):
        crashed = any(element.HasField("exception") for element in self._elements.values())
        return crashed or 'class="alert error"' in self.markup

    async def _receive(self):
        message = ForwardMsg.FromString(await self._socket.recv())
        match kind := message.WhichOneof("type"):
            case "new_session":  # every run starts with one
                self._elements, self.finished = {}, False
                self._session = message.new_session.initialize.session_id
            case "navigation":
                self._script = message.navigation.page_script_hash
            case "page_info_changed":
                self.query = message.page_info_changed.query_string
            case "delta" if message.delta.HasField("new_element"):
                self._elements[tuple(message.metadata.delta_path)] = message.delta.new_element
            case "backend_operation_response":
                response = message.backend_operation_response
                self._files[response.request_id] = response
            case "script_finished":
                self.finished = message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
        return kind


@asynccontextmanager
async def tab(address, page="", query=""):
    """A new session, whose page has begun to run."""
    stream = f"{address.replace('http', 'ws', 1)}/_stcore/stream"
    options = {"proxy": None, "max_size": None, "max_queue": None, "ping_interval": None}
    async with connect(stream, subprotocols=["streamlit"], open_timeout=60, **options) as socket:
        opened = Tab(socket, address, page, query)
        await opened.run()
        yield opened
