import type { Leaks } from "veilopt";
import { Prose } from "../controls/Prose.tsx";

const title = (kind: string) => kind.charAt(0).toUpperCase() + kind.slice(1).replace(/[-_]/g, " ");

export function NamedWarnings({ leaks }: { leaks: Pick<Leaks, "warnings"> }) {
  return (
    <>
      {leaks.warnings.map(({ kind, names, text }, index) => (
        <p key={index} class="note warn">
          <strong>
            {title(kind)}: {names}
          </strong>
          <br />
          <Prose text={text} />
        </p>
      ))}
    </>
  );
}

export function LeakLists({ leaks }: { leaks: Leaks }) {
  const list = (heading: string, items: string[]) => (
    <div>
      <h3>{heading}</h3>
      <ul>
        {items.map((item) => (
          <li key={item}>{item}</li>
        ))}
      </ul>
    </div>
  );
  return (
    <div class="pair leaks">
      {list("Hidden", leaks.hidden)}
      {list("Shows through", leaks.shown)}
    </div>
  );
}
