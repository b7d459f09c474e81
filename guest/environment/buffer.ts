import { Buffer } from '../node/buffer.js';
import { provide } from './connection.js';

provide({ Buffer });
