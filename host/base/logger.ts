export type Level = 'debug' | 'info' | 'warn' | 'error';

export interface Logger {
  write(level: Level, message: string, details?: object): void;
}
