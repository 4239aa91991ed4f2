"""basal verify beside libsecp256k1, and how signing grows."""
from .harness import archivist, signature_floor


def run(table, work, scale):
    count, log, key = 100_000 * scale, work / "log.car", work / "key"
    archivist("basal", "keygen", key)

    def sign(entries):
        log.unlink(missing_ok=True)
        archivist("basal", "init", log, "--key", key, "--name", "bench")
        ops = "".join('{"op":"PUT","key":"k%d","value":%d}\n' % (i % 1000, i) for i in range(entries))
        return archivist("basal", "sign", log, "--key", key, "--ops", "-", input=ops)

    def ten_tenths():
        cost = sign(count // 10)
        cost.wall *= 10
        return cost

    table.compare(f"`basal sign`, {count:,} entries", lambda: sign(count), ten_tenths, 1.2)
    sign(count)
    table.compare(f"`basal sign`, one more entry after {count:,}",
                  lambda: archivist("basal", "sign", log, "--key", key, "--put", "one", "1"),
                  lambda: signature_floor(count), 0.25)
    table.compare(f"`basal verify`, {count:,} entries", lambda: archivist("basal", "verify", "--cached", log),
                  lambda: signature_floor(count), 1 / 0.6)
