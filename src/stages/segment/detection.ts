import type { Verdict, Verification } from "../../demix/identify/verification.js";
import type { Component } from "./components.js";

/** What an analyst made of a detection. */
export type Review = "true" | "false" | "unsure";

/** What is learnt of a component after it is found. Only a target's strongest have a spectrum and a verification. */
export interface Annotation {
  /** Of its peak, on all the scene's bands and in its units; NaN in the bands not used. */
  readonly spectrum?: Float32Array;
  readonly verification?: Verification;
  readonly review?: Review;
  readonly note?: string;
}

export interface Detection extends Omit<Component, "index">, Annotation {
  /** From its peak's row and column, so that it lasts through a new threshold. */
  readonly id: string;
  /** False for one that verification took out of the mask and the lists. */
  readonly isListed: boolean;
  /** By peak score, from 1: among the listed ones, or among the others. */
  readonly rank: number;
}

export function idOf({ peakRow, peakColumn }: Pick<Component, "peakRow" | "peakColumn">): string {
  return `r${peakRow}c${peakColumn}`;
}

export function verdictOf({ verification }: Annotation): Verdict {
  return verification?.verdict ?? "unchecked";
}
