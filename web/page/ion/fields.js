// The fields that name an ion, which several views have.

import { html } from "../core/dom.js";
import { USUAL_TOLERANCE } from "../core/tolerance.js";
import { Choice, TextField } from "../ui/controls.js";
import { ION_HINT } from "./ion.js";

/** @import { Address, Changes } from "../core/address.js" */

export class IonFields {
  tolerance = new TextField("±", "tolerance", { usual: USUAL_TOLERANCE, size: 7 });
  level = new Choice("Level", "level", [
    ["", "auto"],
    ["1", "MS1"],
    ["2", "MS2"],
    ["3", "MS3"],
  ]);

  /** @param {string} label @param {Changes} resets What a new ion makes meaningless. */
  constructor(label, resets, size = 40) {
    this.ion = new TextField(label, "ion", { hint: ION_HINT, size, resets });
    this.tolerance.input.ariaLabel = "Tolerance";
    this.tolerance.input.title = "The tolerance, such as 10 ppm or 0.3 Da";
    this.element = html("span", { class: "fields" }, this.ion.element, this.tolerance.element, this.level.element);
  }

  /** Tells whether the address names an ion. @param {Address} address */
  show(address) {
    this.tolerance.show(address);
    this.level.show(address);
    return this.ion.show(address) !== "";
  }
}
