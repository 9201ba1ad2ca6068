// One event as filters, keys and transforms see it. Nothing is read, inflated or parsed until one of them asks.
import type { Content } from "./content";
import { evaluate, type Variables } from "./expression";
import { urlEncodedForm } from "./form";
import { decode } from "./json";

/** An expression's step takes about as long as looking through this many bytes. */
const BYTES_PER_STEP = 16;

export interface Details {
  content: Content;
  headers: Record<string, string>;
  /** Raw, without the `?`. */
  query: string;
  event: Record<"id" | "type" | "webhook" | "provider" | "receivedAt" | "method" | "path", string | null>;
}

export class Subject {
  private loaded?: Details;
  private variables?: Variables;

  /**
   * `typeNames` are the names that the event's types go by, and none if it has no type.
   * `spend` is told of the work that is done, as the number of bytes that take as long to look through.
   */
  constructor(
    readonly webhook: string,
    readonly typeNames: string[],
    private readonly load: () => Details,
    private readonly spend: (bytes: number) => void = () => {},
    private readonly maxSteps?: number,
  ) {}

  /** The same event, for expressions that may take only so many steps. */
  within(maxSteps: number): Subject {
    return new Subject(this.webhook, this.typeNames, () => this.details, this.spend, maxSteps);
  }

  /** Reads something of the body. */
  read<T>(ask: (content: Content) => T): T {
    const { content } = this.details;
    try {
      return ask(content);
    } finally {
      this.spend(content.takeWork());
    }
  }

  evaluate(source: string): unknown {
    this.variables ??= variablesOf(this.details, (ask) => this.read(ask));
    return evaluate(source, this.variables, (steps) => this.spend(steps * BYTES_PER_STEP), this.maxSteps);
  }

  private get details(): Details {
    this.loaded ??= this.load();
    return this.loaded;
  }
}

function variablesOf({ headers, query, event }: Details, read: Subject["read"]): Variables {
  const known: Partial<Variables> = {};
  return {
    get body() {
      return read((content) => content.value);
    },
    get text() {
      return read((content) => content.text);
    },
    get headers() {
      known.headers ??= new Map(Object.entries(headers));
      return known.headers;
    },
    get query() {
      // Of two equal names the first counts, as it does for a path.
      known.query ??= new Map(
        urlEncodedForm(Buffer.from(query))
          ?.map(([name, value]) => [name, decode(value())] as const)
          .reverse(),
      );
      return known.query;
    },
    event: new Map(Object.entries(event)),
  };
}
