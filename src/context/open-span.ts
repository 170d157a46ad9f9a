import type { Span as OtelSpan } from '@opentelemetry/api';

/** A span's place among its local ancestors, for `activateSpans`. It lets go of the span when that finishes. */
export class OpenSpan {
  private parent: OpenSpan | undefined;

  constructor(
    public span: OtelSpan | undefined,
    parent: OpenSpan | undefined,
  ) {
    this.parent = parent?.nearest();
  }

  close(): void {
    this.span = undefined;
    // Skipping the finished ones keeps a loop that starts its own next round from building a chain.
    this.parent = this.parent?.nearest();
  }

  /** This one while it is open, then its nearest open ancestor. */
  nearest(): OpenSpan | undefined {
    if (this.span !== undefined) return this;
    while (this.parent !== undefined && this.parent.span === undefined) this.parent = this.parent.parent;
    return this.parent;
  }

  isUnder(ancestor: OpenSpan): boolean {
    let above = this.parent;
    while (above !== undefined && above !== ancestor) above = above.parent;
    return above !== undefined;
  }
}
