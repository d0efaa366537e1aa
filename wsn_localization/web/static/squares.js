// Shades the plan by squares. A square's shade stops at a wall that runs through it.

const UNSURVEYED = "#f59e0b26";

// A square is [column, row, value, ...rows]. Each of those rows has a bit for each of its parts that
// the value holds for, and with none it holds for all. Free squares are [column, row].
// Each shade becomes one path, in metres.
export function shadesOf(squares, free = [], side, shadeOf) {
  const paths = new Map();
  const add = (colour, ...box) => {
    if (!paths.has(colour)) paths.set(colour, new Path2D());
    paths.get(colour).rect(...box.map((length) => length * side));
  };
  const unsurveyed = new Map(free.map((square) => [square.join(" "), square]));
  for (const [column, row, value, ...rows] of squares) {
    const isFree = unsurveyed.delete(`${column} ${row}`);
    if (!rows.length) add(shadeOf(value), column, row, 1, 1);
    const part = 1 / rows.length;
    rows.forEach((bits, up) => {
      for (let across = 0; across < rows.length; across++) {
        const colour = (bits >> across) & 1 ? shadeOf(value) : isFree && UNSURVEYED;
        if (colour) add(colour, column + across * part, row + up * part, part, part);
      }
    });
  }
  for (const square of unsurveyed.values()) add(UNSURVEYED, ...square, 1, 1);
  return paths;
}

export function paintShades(view, shades = []) {
  view.inMetres(() => {
    for (const [colour, path] of shades) {
      view.context.fillStyle = colour;
      view.context.fill(path);
    }
  });
}
