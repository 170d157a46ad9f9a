/** What the `reflect-metadata` package adds to `Reflect`. */
interface Metadata {
  getOwnMetadataKeys(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/**
 * Makes a wrapper answer as the original does to all that frameworks attach to a function or read from
 * it. NestJS keeps a method's guards and route as metadata, and Express tells an error handler by its length.
 */
export function standInFor<T extends object>(original: T, wrapper: object): T {
  for (const key of Reflect.ownKeys(original)) {
    Reflect.defineProperty(wrapper, key, Reflect.getOwnPropertyDescriptor(original, key) ?? {});
  }
  const metadata = Reflect as typeof Reflect & Partial<Metadata>;
  for (const key of metadata.getOwnMetadataKeys?.(original) ?? []) {
    metadata.defineMetadata?.(key, metadata.getOwnMetadata?.(key, original), wrapper);
  }
  // What is attached to the original later, and that it is async, are found through inheritance.
  return Object.setPrototypeOf(wrapper, original);
}
