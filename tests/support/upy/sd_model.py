"""An SD card at the level of SPI bytes, over an image file. It runs on MicroPython and CPython alike."""

CRC_ERROR = b"\x08"


def is_sealed(command):
    """With its CRC7 and without its end bit, a command divides by x⁷ + x³ + 1."""
    rest = int.from_bytes(command, "big") >> 1
    for shift in range(39, -1, -1):
        if rest >> shift + 7:
            rest ^= 0x89 << shift
    return not rest and command[5] & 1


class CardModel:
    """Like some real cards, it checks the CRC of every command."""

    def __init__(self, path, small=False):
        self.file, self.small = open(path, "r+b"), small
        self.blocks = self.file.seek(0, 2) // 512
        self.dead = False
        self.on_write = self.on_read = lambda: None
        self._heard, self._says = bytearray(), bytearray()
        self._writing_at = None
        self._polls = 0

    def exchange(self, byte):
        if self.dead:
            return 0xFF
        if self._says:
            answer, self._says = self._says[0], self._says[1:]
            return answer
        if self._writing_at is not None:
            self._take_data(byte)
        elif self._heard or byte & 0xC0 == 0x40:
            self._heard.append(byte)
            if len(self._heard) == 6:
                heard, self._heard = self._heard, bytearray()
                answer = CRC_ERROR
                if is_sealed(heard):
                    answer = self._answer(heard[0] & 0x3F, int.from_bytes(heard[1:5], "big"))
                self._says = bytearray(b"\xff" + answer)
        return 0xFF

    def _take_data(self, byte):
        if self._heard or byte == 0xFE:
            self._heard.append(byte)
        if len(self._heard) == 515:
            self.file.seek(self._writing_at)
            self.file.write(self._heard[1:513])
            self.file.flush()
            self._heard, self._says, self._writing_at = bytearray(), bytearray(b"\xe5\0\0\0"), None
            self.on_write()

    def _answer(self, command, argument):
        offset = argument if self.small else 512 * argument
        if command == 8:
            return b"\x05" if self.small else b"\x01\0\0\x01\xaa"
        if command == 41:
            self._polls += 1
            return b"\x01" if self._polls < 3 else b"\0"
        if command == 9:
            size = 9 << 80 | (self.blocks // 512 - 1) << 62 | 7 << 47
            register = size if self.small else 1 << 126 | (self.blocks // 1024 - 1) << 48
            return b"\0\xff\xfe" + register.to_bytes(16, "big") + b"\0\0"
        if command in (17, 24) and (offset % 512 or offset >= 512 * self.blocks):
            return b"\x20"
        if command == 17:
            self.on_read()
            self.file.seek(offset)
            return b"\0\xff\xfe" + self.file.read(512) + b"\0\0"
        if command == 24:
            self._writing_at = offset
        return {0: b"\x01", 55: b"\x01", 58: b"\0\xc0\xff\x80\0", 16: b"\0", 24: b"\0"}.get(command, b"\x04")
