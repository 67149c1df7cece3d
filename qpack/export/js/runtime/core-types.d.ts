// The errors.
export type Bytes = Uint8Array | ArrayBuffer | ArrayBufferView;

export declare class QpackError extends Error {}
/** The caller's bad value. */
export declare class EncodeError extends QpackError {}
/** Bad bytes. */
export declare class DecodeError extends QpackError {
  /** The specification's name for the cause, such as "bad-checksum". */
  code: string;
  /** In a record or a packet: the field, and its offset. */
  path?: string;
  bit?: number;
}
