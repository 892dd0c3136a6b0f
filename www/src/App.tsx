import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Activity } from "./answer/Activity.tsx";
import { AnswerPanel } from "./answer/AnswerPanel.tsx";
import { SolveBar } from "./answer/SolveBar.tsx";
import { useLatest } from "./background/latest.ts";
import { Result } from "./controls/Result.tsx";
import { Tabs } from "./controls/Tabs.tsx";
import { ModelPane } from "./model/ModelPane.tsx";
import { ServerView } from "./privacy/ServerView.tsx";
import { SlowWorkQuestion, UploadWarning } from "./privacy/UploadWarning.tsx";
import { Race } from "./race/Race.tsx";
import { SettingsDialog } from "./settings/SettingsDialog.tsx";
import { solve } from "./state/run.ts";
import { draft, input, whyOld } from "./state/work.ts";
import { storageTrouble } from "./storage/database.ts";
import { Sweep } from "./sweep/Sweep.tsx";

const VIEWS = ["Answer", "What the server sees", "Sweep", "Race"] as const;
export type View = (typeof VIEWS)[number];

export function App() {
  const [view, setView] = useState<View>("Answer");
  const [inSettings, setInSettings] = useState(false);
  const model = input.value;
  const summary = useLatest((tasks) => tasks.summarise(model), [model]);
  const start = () => {
    setView("Answer");
    void solve();
  };

  // Panels stay while another is shown, so that their forms keep their values.
  const panel = (name: View, content: ComponentChildren) => (
    <div class="panel stack" role="tabpanel" aria-label={name} hidden={view !== name}>
      {content}
    </div>
  );

  useEffect(() => {
    addEventListener("keydown", (event) => {
      const isShortcut = event.key === "Enter" && (event.ctrlKey || event.metaKey);
      if (isShortcut && !document.querySelector("dialog")) start();
    });
  }, []);

  return (
    <>
      <header>
        <img src="./icon.svg" alt="" width="28" height="28" />
        <h1>veilopt</h1>
        <p>Masked here, solved there, checked here.</p>
        <button type="button" onClick={() => setInSettings(true)}>
          Settings
        </button>
      </header>
      <main>
        {storageTrouble.value && (
          <p class="note warn banner" role="alert">
            {storageTrouble.value}
          </p>
        )}
        <ModelPane summary={summary} />
        <div class="results">
          <SolveBar onSolve={start} onSettings={() => setInSettings(true)} />
          <SlowWorkQuestion />
          <Activity view={view} />
          <div class="card">
            <Tabs label="Views" names={VIEWS} chosen={view} onChoose={setView} />
            {panel("Answer", <AnswerPanel key={draft.value} summary={summary.outcome?.value} />)}
            {panel(
              "What the server sees",
              view === "What the server sees" && (
                <Result noun="view" whyOld={whyOld({ input: model })}>
                  <ServerView />
                </Result>
              ),
            )}
            {panel("Sweep", <Sweep key={draft.value} summary={summary} />)}
            {panel("Race", <Race />)}
          </div>
        </div>
      </main>
      <UploadWarning />
      {inSettings && <SettingsDialog onClose={() => setInSettings(false)} />}
    </>
  );
}
