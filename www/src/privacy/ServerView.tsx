import { useState } from "preact/hooks";
import type { View } from "veilopt/internal";
import { useLatest } from "../background/latest.ts";
import { FaultNote } from "../controls/FaultNote.tsx";
import { Prose } from "../controls/Prose.tsx";
import { settings } from "../state/settings.ts";
import { input } from "../state/work.ts";
import { LeakLists, NamedWarnings } from "./LeakReport.tsx";
import { MatrixPicture } from "./MatrixPicture.tsx";

/** The user's model beside its masked form. Nothing here touches the network. */
export function ServerView() {
  const [keys, setKeys] = useState(0);
  const [model, { mask }] = [input.value, settings.value];
  const comparison = useLatest((tasks) => tasks.compare(model, mask), [model, mask, keys]);
  if (!comparison) return <p class="hint">Masking…</p>;
  if (comparison.fault) return <FaultNote fault={comparison.fault} />;
  const { leaks, ...views } = comparison.value;
  return (
    <>
      <p>
        <Prose text={leaks.summary} />
      </p>
      <NamedWarnings leaks={leaks} />
      <div class="pair">
        <Side title="Your model" place="device" view={views.model} />
        <Side title="The masked problem" place="server" view={views.masked} />
      </div>
      <div class="heading">
        <p class="hint">
          Nothing has been sent to make this view. Every job gets a fresh key, so its order and
          signs will differ from these.
        </p>
        <button type="button" onClick={() => setKeys(keys + 1)}>
          Try another key
        </button>
      </div>
      <LeakLists leaks={leaks} />
    </>
  );
}

function Side({ title, place, view }: { title: string; place: string; view: View }) {
  return (
    <section class={`side ${place}`} aria-label={title}>
      <h3>{title}</h3>
      {view.formulas.length > 0 ? (
        <dl class="formulas">
          {view.formulas.map(({ label, text }, index) => (
            <div key={index}>
              <dt>{label}</dt>
              <dd>{text}</dd>
            </div>
          ))}
        </dl>
      ) : (
        view.pictures.map((picture) => <MatrixPicture key={picture.title} picture={picture} />)
      )}
    </section>
  );
}
