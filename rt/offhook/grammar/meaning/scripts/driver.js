// Takes the steps of one sentence (see outcome.py) in a context that is then thrown away.
// Tags are compiled at the top level, so they see none of the names in here.
(function () {
  "use strict";
  const { parse, stringify } = JSON;
  const evaluate = eval;
  for (const name of ["performance", "Atomics", "SharedArrayBuffer"]) delete globalThis[name];

  // `names` supplies whatever a tag has not declared. Inside it lies one scope for the header's
  // variables, and inside that one for each use of a rule, which lasts from tag to tag.
  const makeScope = Function(`with (arguments[0]) return function () {
    eval(arguments[0]);
    return function* (out, rules, meta) {
      yield [() => out, (value) => { out = value; }];
      for (;;) eval(yield);
    };
  }`);

  const scopes = new Map();
  const slots = new Map(); // name=value, and whatever a script assigns without declaring it
  const scratch = new Set(); // those that a script reads back, which makes them variables
  let words, mostSize, use, source = "";

  const isObject = (value) => typeof value === "object" && value !== null;
  const isRecord = (value) => isObject(value) && !Array.isArray(value);
  const tooLarge = () => new RangeError("value too large");

  // An ordinary object, whose functions a loop over its keys does not meet.
  function having(functions) {
    const object = {};
    for (const name in functions) Object.defineProperty(object, name, { value: functions[name] });
    return object;
  }

  // One use of a rule in the sentence.
  class Use {
    constructor(rule, dialect, header, start, outer) {
      Object.assign(this, { rule, dialect, header, start, end: start, outer });
      this.inner = new Map(); // in the order of last use
      this.rules = having({ latest: () => this.latest?.result });
      this.meta = having({ latest: () => this.latest?.lastFacts, current: () => this.facts });
      let value = (this.blank = {});
      [this.read, this.write] = [() => value, (given) => { value = given; }];
    }
    get text() { return words.slice(this.start, this.end).join(" "); }
    get facts() { return { text: this.text || words.slice(this.start, this.last).join(" ") }; }
    get isBlank() { return this.read() === this.blank && !Object.keys(this.blank).length; }
    get result() { return this.isTagged ? this.read() : this.text; }
    get followsSisr() { return this.dialect === "sisr" || this.dialect === "microsoft"; }

    run(tag) {
      if (!this.tags) {
        if (!scopes.has(this.header)) scopes.set(this.header, makeScope(names)(this.header));
        this.tags = scopes.get(this.header)(this.read(), this.rules, this.meta);
        [this.read, this.write] = this.tags.next().value;
        this.tags.next();
      }
      this.tags.next(tag);
    }

    close() {
      const ranScript = this.followsSisr && this.tags && !this.setsSlots;
      this.isOwn = this.isTagged = Boolean(ranScript) || !this.isBlank;
      if (!this.isOwn && this.latest) this.inherit();
      this.lastFacts = this.facts;
      const outer = this.outer;
      outer.inner.delete(this.rule);
      outer.inner.set(this.rule, (outer.latest = this));
      if (this.rule === "latest" || this.rule === "current") return;
      outer.rules[this.rule] = this.result;
      outer.meta[this.rule] = this.lastFacts;
    }

    // `_inherited` in constants.py agrees.
    inherit() {
      const take = (value) => { this.write(value); this.isTagged = true; };
      if (this.followsSisr) return take(this.latest.result);
      for (const inner of this.inner.values()) {
        let given = inner.result;
        if (this.dialect === "nuance" && isRecord(given)) {
          if (given.SWI_meaning === undefined) continue;
          given = { SWI_meaning: given.SWI_meaning };
        }
        const hasRecord = this.isTagged && isRecord(this.read());
        if (hasRecord && isRecord(given)) take({ ...this.read(), ...given });
        else if (inner.isTagged && !hasRecord) take(given);
      }
    }

    // As a Nuance tag sees it: an object of keys, whatever its value is.
    get keys() {
      const keys = (this.box ??= Object(this.result));
      const add = (name, value) =>
        name in keys || Object.defineProperty(keys, name, { value, writable: true });
      for (const name of ["SWI_literal", "SWI_spoken"]) add(name, this.text);
      if (!isObject(this.result)) for (const name of ["SWI_meaning", "MEANING"]) add(name, this.result);
      return keys;
    }
  }

  // The drafts' names: $ is out, $$ the latest rule, $city a rule, and one more $ gives its text.
  function draftName(name) {
    if (name === "$") return use.read();
    if (name === "$meta") return use.facts;
    const [, rule, wantsText] = /^\$(\$|[^$]*)(\$?)/.exec(name);
    const inner = rule === "$" ? use.latest : use.inner.get(rule);
    return wantsText ? inner?.facts : inner?.result;
  }

  function nuanceName(name) {
    if (Object.hasOwn(Object(use.read()), name)) return use.read()[name];
    if (use.inner.has(name)) return use.inner.get(name).keys;
    if (name === "SWI_literal" || name === "SWI_spoken") return use.text;
    return name === "SWI_vars" ? {} : globalThis[name];
  }

  const names = new Proxy({}, {
    has: (_, name) => name !== "eval",
    get(_, name) {
      if (typeof name !== "string") return undefined;
      if (name in helpers) return helpers[name];
      if (slots.has(name) && use.dialect !== "nuance") return scratch.add(name) && slots.get(name);
      if (name[0] === "$") return draftName(name);
      if (use.dialect === "nuance") return nuanceName(name);
      // A trap cannot tell that it was reached through typeof, which must not fail.
      if (name in globalThis || source.includes("typeof")) return globalThis[name];
      throw new ReferenceError(`${name} is not defined`);
    },
    set(_, name, value) {
      if (name === "$") use.write(value);
      else if (use.dialect === "nuance") setProperty(name, value);
      else helpers.__slot(name, value);
      return true;
    },
  });

  function setProperty(name, value) {
    if (!isRecord(use.read())) use.write({});
    use.read()[name] = value;
  }

  const isMissing = (value) => value == null || (value === use.blank && use.isBlank);

  function add(left, right) {
    const sum = isMissing(left) ? right : isMissing(right) ? left : left + right;
    if (typeof sum === "string" && sum.length > mostSize) throw tooLarge();
    return sum;
  }

  // A variable, or the property at the end of these keys.
  function place([read, write], keys) {
    if (!keys.length) return { read, write };
    const owner = helpers.__owner(read(), keys.slice(0, -1)), key = keys.at(-1);
    return { read: () => owner[key], write: (value) => Reflect.set(Object(owner), key, value) };
  }

  // For forgiving.py, for slots with dots, and for the tags of older networks.
  const helpers = {
    __proto__: null,
    __sum: (...terms) => terms.reduce(add),
    __owner: (top, keys) => keys.reduce((owner, key) => (owner[key] ??= {}), top),
    __adding(variable, keys) {
      const target = place(variable, keys);
      return { set amount(value) { target.write(add(target.read(), value)); } };
    },
    __list(variable, keys) {
      const target = place(variable, keys);
      if (isMissing(target.read())) target.write([]);
      return target.read();
    },
    __slot(name, value) { slots.set(name, value); use.setsSlots = true; },
    __nest([name, ...keys], value) {
      if (!isRecord(slots.get(name))) slots.set(name, {});
      helpers.__owner(slots.get(name), keys.slice(0, -1))[keys.at(-1)] = value;
      use.setsSlots = true;
    },
    __out: () => (use.isBlank ? undefined : use.read()),
    __inner: (rule) => (rule === null ? use.latest : use.inner.get(rule)),
  };

  function interpret(steps, headers) {
    const top = (use = new Use()), reported = { __proto__: null };
    if (steps.some((step) => step[0] === "open" && step[2] === "microsoft")) {
      for (const type of [String, Number, Boolean]) {
        Object.defineProperty(type.prototype, "_value", { get() { return this; } });
      }
    }
    const opened = [], ends = [];
    steps.forEach(([kind, end], number) => {
      if (kind === "open") opened.push(number);
      else if (kind === "close") ends[opened.pop()] = end;
    });
    steps.forEach(([kind, first, second, third, fourth], number) => {
      if (kind === "open") {
        use = new Use(first, second, headers[third], fourth, use);
        use.last = ends[number];
      } else if (kind === "close") {
        use.end = first;
        use.close();
        if (second) reported[use.rule] = use.result ?? null;
        use = use.outer;
      } else if (kind === "set") {
        first === null ? use.write(second) : setProperty(first, second);
      } else if (kind === "slot") {
        helpers.__slot(first, second);
      } else {
        [globalThis.__step, source, use.end] = [number, first, second];
        use.run(first);
      }
    });
    const kept = [...slots].filter(([name]) => !scratch.has(name));
    const named = Object.fromEntries(kept.map(([name, value]) => [name, value ?? null]));
    let parts = 0;
    return stringify([top.latest.result, top.latest.isOwn, named, reported], (_, value) => {
      if (++parts > mostSize || (typeof value === "string" && value.length > mostSize)) throw tooLarge();
      return typeof value === "number" && !Number.isFinite(value) ? undefined : value;
    });
  }

  // Each source is parsed in full, and stops before its first statement.
  function syntaxError(tag) {
    try {
      evaluate("throw null;" + tag);
    } catch (error) {
      return error && error.message;
    }
  }

  return function (line) {
    const request = parse(line);
    if (request.check) return stringify(request.check.map(syntaxError));
    [words, mostSize] = [request.words, request.most_size];
    return interpret(request.steps, request.headers);
  };
})()
