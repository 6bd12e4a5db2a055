// Each is far above any real file: a TLC line has under 300 bytes and 25 columns, and a year of CSV under 40 GB.

export const MAX_LINE_BYTES = 1_000_000;
export const MAX_COLUMNS = 500;
export const MAX_COLUMN_NAME_LENGTH = 200;
/** Holds both on disk and after gunzipping. */
export const MAX_FILE_BYTES = 200e9;
/** Blank lines in a row. */
export const MAX_BLANK_BYTES = 50e6;
export const MAX_PARTS = 20_000;
