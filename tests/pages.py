"""What the tests of reports share: awkward names, and reading a map in the browser."""

HOSTILE_NAMES = [
    "</script><script>window.injected = 1</script>",
    '<img src="data:," onerror="window.injected = 1">',
    '<a href="#there">link</a><b>bold</b><br>',
    "\" onmouseover='window.injected = 1' x=\"",
    "<!--<script>",
    "{{ 7 * 7 }} {% raw %} %{x} ${x} $x^2$",
    "&amp; &lt; \\u003c \\",
    "Zürich\u2028東京 🗼",
    "W" * 200,
]

# For each point in km, the colour of the topmost shape that the browser has drawn there.
COLOURS_AT = """points => {
  const { xaxis, yaxis } = map._fullLayout;
  const shapes = [...map.querySelectorAll(".shapelayer path")]
    .filter((shape) => shape.style.fillOpacity !== "0");
  return points.map(([x, y]) => {
    const point = new DOMPoint(xaxis._offset + xaxis.d2p(x), yaxis._offset + yaxis.d2p(y));
    return shapes.findLast((shape) => shape.isPointInFill(point)).style.fill;
  });
}"""
LEGEND = "keys => keys.map((key) => [key.textContent, key.firstChild.style.backgroundColor])"


def labels_at(page, points):
    """What the legend calls the colour at each point."""
    legend = {colour: label for label, colour in page.eval_on_selector_all(".key", LEGEND)}
    legend["rgb(255, 255, 255)"] = legend["white"]
    return [legend[colour] for colour in page.evaluate(COLOURS_AT, points.tolist())]
