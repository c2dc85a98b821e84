// The operators of saved format 1. What has no answer is undefined, never NaN or an error.
var v1 = (function () {
  const NUMBER = /^[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?/;
  const isText = (x) => typeof x === "string";
  const isRecord = (x) => typeof x === "object" && x !== null && !Array.isArray(x);
  const record = () => Object.create(null);
  const finite = (x) => (Number.isFinite(x) ? x : undefined);
  const items = (x) => (isText(x) ? [...x] : Array.isArray(x) ? x : undefined);

  function string(x) {
    if (Number.isInteger(x) && Math.abs(x) < 1e18) return String(BigInt(x));
    return x === undefined || typeof x === "object" ? "" : String(x);
  }
  function number(x) {
    if (isText(x)) return NUMBER.exec(x.trim())?.[0] === x.trim() ? finite(Number(x)) : undefined;
    return typeof x === "object" ? undefined : finite(Number(x));
  }
  const float = (x) => number(NUMBER.exec(string(x).trim())?.[0]);
  const integer = (x) => finite(Math.trunc(float(x)));
  const arithmetic = (operate) => (a, b) => finite(operate(number(a), number(b)));

  function get(owner, key) {
    if (isRecord(owner)) return Object.hasOwn(owner, string(key)) ? owner[string(key)] : undefined;
    if (key === "length") return items(owner)?.length;
    return typeof key === "number" || typeof key === "boolean" ? items(owner)?.[+key] : undefined;
  }
  function set(value, whole, path) {
    if (!path.length) return value;
    const top = isRecord(whole) ? whole : record();
    const enter = (owner, key) => (isRecord(get(owner, key)) ? owner[key] : (owner[key] = record()));
    const owner = path.slice(0, -1).reduce(enter, top);
    if (value === undefined) delete owner[path.at(-1)];
    else owner[path.at(-1)] = value;
    return top;
  }

  return {
    string, number, float, integer, get, set,
    "+"(a, b) {
      if (a === undefined || b === undefined) return a ?? b;
      return isText(a) || isText(b) ? __sum(string(a), string(b)) : finite(number(a) + number(b));
    },
    "-": arithmetic((a, b) => a - b),
    "*": arithmetic((a, b) => a * b),
    "/": arithmetic((a, b) => a / b),
    "||": (a, b) => a || b,
    slice(owner, start, end) {
      const part = items(owner)?.slice(integer(start), integer(end));
      return isText(owner) ? part.join("") : part;
    },
    array: (...values) => values,
    object(...parts) {
      const made = record();
      for (let at = 1; at < parts.length; at += 2) {
        if (parts[at] !== undefined) made[string(parts[at - 1])] = parts[at];
      }
      return made;
    },
    push(value, whole, path) {
      const list = path.reduce(get, whole);
      if (!Array.isArray(list)) return set([value], whole, path);
      list.push(value);
      return whole;
    },
  };
})();
