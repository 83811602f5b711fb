"""The ratios as a bar chart in SVG."""

import html

ROW, LEFT, SCALE, TOP = 20, 250, 100, 34


def draw(rows):
    """Each row is a title, what it was measured beside, and the ratio. A title may repeat."""
    width = LEFT + round(SCALE * max(1, *(ratio for _, _, ratio in rows))) + 190
    height = TOP + ROW * len(rows) + 8
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
             'font-family="sans-serif" font-size="13">',
             f'<rect width="{width}" height="{height}" fill="white"/>',
             f'<path d="M{LEFT + SCALE} {TOP - 8}V{height - 4}" stroke="#bbb"/>',
             f'<text x="{LEFT + SCALE}" y="{TOP - 14}" text-anchor="middle">the same rate</text>']
    for number, (title, beside, ratio) in enumerate(rows):
        y, length = TOP + ROW * number, round(SCALE * ratio)
        again = number > 0 and rows[number - 1][0] == title
        parts += [f'<text x="{LEFT - 8}" y="{y + 13}" text-anchor="end">'
                  f'{"" if again else html.escape(title)}</text>',
                  f'<rect x="{LEFT}" y="{y}" width="{length}" height="16" '
                  f'fill="{"#9dbfe3" if again else "#2b6cb0"}"/>',
                  f'<text x="{LEFT + max(length, SCALE) + 6}" y="{y + 13}">{ratio:.2f} of '
                  f'{html.escape(beside)}</text>']
    return "\n".join([*parts, "</svg>\n"])
