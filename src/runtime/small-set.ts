/**
 * Members that come and go quickly, oldest first. Not a Set: each table that a Set outgrows points to the
 * next, and that chain carries long-gone members, with all that they hold, into the old generation.
 */
export class SmallSet<T> {
  private members: T[] = [];

  get size(): number {
    return this.members.length;
  }

  get oldest(): T | undefined {
    return this.members[0];
  }

  add(member: T): void {
    this.members.push(member);
  }

  delete(member: T): boolean {
    const index = this.members.indexOf(member);
    if (index >= 0) this.members.splice(index, 1);
    return index >= 0;
  }

  clear(): void {
    this.members = [];
  }

  /** Walks a copy, so members may leave meanwhile. */
  [Symbol.iterator](): Iterator<T> {
    return this.members.slice().values();
  }
}
