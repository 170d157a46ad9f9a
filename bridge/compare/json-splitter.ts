// Splits text into JSON values and the plain lines between them, so that no file has to fit in memory.

const [LINE_FEED, SPACE, QUOTE, BACKSLASH, BYTE_ORDER_MARK] = [0x0a, 0x20, 0x22, 0x5c, 0xfeff];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const MAX_VALUE_LENGTH = 128 * 1024 * 1024;
const BEFORE_TRACES = /^\{\s*(?:"\w+"\s*:\s*\w+\s*,\s*)*"data"\s*:\s*$/;
const MAX_OPENING_LENGTH = 200;

export class LineError extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

export interface SplitHandlers {
  /** The objects of a list at the top, or of Jaeger's `data`, come one by one. Then comes the rest, with null for each. */
  onValue(json: string, line: number): void;
  onText(text: string, line: number): void;
}

/** Text that has begun and not yet ended. */
export interface Piece {
  text: string;
  line: number;
}

export class JsonSplitter {
  private line = 1;
  private depth = 0;
  private inString = false;
  private escaped = false;
  /** A value, or a plain line if `depth` is 0. */
  private outer: Piece | undefined;
  private item: Piece | undefined;
  /** The depth inside the list whose items come one by one, or 0. */
  private listDepth = 0;

  constructor(private readonly handlers: SplitHandlers) {}

  write(chunk: string): void {
    for (let at = 0; at < chunk.length;) {
      if (this.outer === undefined) at = this.begin(chunk, at);
      else if (this.depth === 0) at = this.readLine(this.outer, chunk, at);
      else at = this.readValue(this.outer, chunk, at);
    }
  }

  /** Answers with the value in which the text broke off, if it did. */
  end(): Piece | undefined {
    if (this.depth === 0) this.write('\n');
    return this.outer;
  }

  private begin(chunk: string, at: number): number {
    const code = chunk.charCodeAt(at);
    if (code === LINE_FEED) this.line++;
    // Files that were joined have a byte-order mark in the middle.
    if (code <= SPACE || code === BYTE_ORDER_MARK) return at + 1;
    this.outer = { text: chunk[at], line: this.line };
    this.depth = Number(code === OPEN_OBJECT || code === OPEN_LIST);
    this.listDepth = Number(code === OPEN_LIST);
    return at + 1;
  }

  private readLine(piece: Piece, chunk: string, at: number): number {
    const end = chunk.indexOf('\n', at);
    this.append(piece, chunk.slice(at, end < 0 ? undefined : end));
    if (end < 0) return chunk.length;
    this.outer = undefined;
    this.handlers.onText(piece.text.trimEnd(), piece.line);
    return end;
  }

  /** Reads on until a piece begins or ends. */
  private readValue(outer: Piece, chunk: string, from: number): number {
    const at = this.findBoundary(chunk, from);
    const piece = this.item ?? outer;
    this.append(piece, chunk.slice(from, at));
    if (at === chunk.length) return at;
    const character = chunk[at];
    if (character === '{' && this.depth === this.listDepth) {
      this.item = { text: character, line: this.line };
      outer.text += 'null';
    } else {
      const opensTraces =
        character === '[' && outer.text.length < MAX_OPENING_LENGTH && BEFORE_TRACES.test(outer.text);
      if (opensTraces) this.listDepth = 2;
      piece.text += character;
    }
    this.depth += character === '{' || character === '[' ? 1 : -1;
    if (this.depth < this.listDepth) this.listDepth = 0;
    if (this.depth === (this.item ? this.listDepth : 0)) {
      if (this.item) this.item = undefined;
      else this.outer = undefined;
      this.handlers.onValue(piece.text, piece.line);
    }
    return at + 1;
  }

  /** The next bracket that may begin or end a piece, or the chunk's end. It passes over those nested deeper. */
  private findBoundary(chunk: string, at: number): number {
    const shallow = this.listDepth || 1;
    const lastToClose = this.listDepth + 1;
    let { depth, inString, escaped, line } = this;
    for (; at < chunk.length; at++) {
      const code = chunk.charCodeAt(at);
      if (code === LINE_FEED) line++;
      if (escaped) escaped = false;
      else if (code === QUOTE) inString = !inString;
      else if (inString) escaped = code === BACKSLASH;
      else if (code === OPEN_OBJECT || code === OPEN_LIST) {
        if (depth <= shallow) break;
        depth++;
      } else if (code === CLOSE_OBJECT || code === CLOSE_LIST) {
        if (depth <= lastToClose) break;
        depth--;
      }
    }
    [this.depth, this.inString, this.escaped, this.line] = [depth, inString, escaped, line];
    return at;
  }

  private append(piece: Piece, text: string): void {
    piece.text += text;
    if (piece.text.length > MAX_VALUE_LENGTH)
      throw new LineError(piece.line, `what begins here does not end within ${MAX_VALUE_LENGTH} characters`);
  }
}
